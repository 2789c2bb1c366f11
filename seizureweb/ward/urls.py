from django.http import HttpResponse
from django.urls import URLPattern, path

pages = [path("ward/", lambda request: HttpResponse(), name="ward")]
api: list[URLPattern] = []
