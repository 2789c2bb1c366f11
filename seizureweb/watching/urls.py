from django.urls import URLPattern, path

from seizureweb.watching import views

pages = [path("uploads/", views.upload_list, name="uploads")]
api: list[URLPattern] = []
