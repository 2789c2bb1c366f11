from django.urls import path

from seizureweb.upkeep import api as upkeep_api
from seizureweb.upkeep import health, views

pages = [
    path("healthz", health.healthz),
    path("readyz", health.readyz, name="readyz"),
    path("metrics", health.metrics_page, name="metrics"),
    path("storage/", views.storage_page, name="storage"),
    path("storage/drop-features/", views.drop_features, name="drop-all-features"),
    path("patients/<int:patient_id>/drop-features/", views.drop_features, name="drop-features"),
    path("patients/<int:patient_id>/erase/", views.erase_patient, name="erase-patient"),
]

api = [
    path("readiness/", health.readiness_in_full, name="readiness"),
    path("storage/", upkeep_api.storage, name="storage"),
    path("storage/drop-features/", upkeep_api.drop_all_features, name="drop-all-features"),
    path(
        "patients/<int:patient_id>/drop-features/",
        upkeep_api.drop_patients_features,
        name="drop-features",
    ),
    path("patients/<int:patient_id>/erase/", upkeep_api.erase_patient, name="erase-patient"),
]
