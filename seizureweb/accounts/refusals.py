from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render


def too_many(request: HttpRequest, reason: str, wait_s: float) -> HttpResponse:
    response: HttpResponse
    if request.path.startswith("/api/"):
        response = JsonResponse({"detail": reason}, status=429)
    else:
        response = render(request, "accounts/too_many.html", {"reason": reason}, status=429)
    response["Retry-After"] = f"{wait_s:.0f}"
    return response
