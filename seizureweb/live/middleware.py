"""Takes a device's chunk straight to its view."""

from django.http import HttpRequest, HttpResponse, HttpResponseBase

from seizureweb.live.api import Chunks
from seizureweb.live.wire import CHUNKS_PATH
from seizureweb.web.headers import Handler


def chunks_first(get_response: Handler) -> Handler:
    """Sessions, the audit trail and finding the route are not for it, and cost more than it."""
    view = Chunks.as_view()

    def respond(request: HttpRequest) -> HttpResponseBase:
        if request.method != "POST" or request.path != CHUNKS_PATH:
            return get_response(request)
        request.get_host()  # refuses any that is not ours
        response: HttpResponse = view(request).render()
        response["Content-Length"] = len(response.content)  # or Waitress hangs up after it
        return response

    return respond
