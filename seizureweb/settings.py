"""Django's settings. Users change them as docs/reference/configuration.md says."""

import os
import secrets
from datetime import timedelta
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import django_stubs_ext

from seizureweb.config import environment, service_urls
from seizureweb.config.installation import SECRET_FILE

django_stubs_ext.monkeypatch()

DATA_DIR = environment.data_dir()
LIMITS = environment.limits()
# A table of channels has four fields in a row.
DATA_UPLOAD_MAX_NUMBER_FIELDS = 1000 + 4 * LIMITS.channels
WORKER_PROCESSES = environment.count("WORKERS", min(4, max(2, os.cpu_count() or 1)), least=0)
SCORER_PROCESSES = environment.count("SCORERS", min(8, max(1, (os.cpu_count() or 1) // 2)), least=0)
INTAKE_PROCESSES = environment.count("INTAKES", min(4, max(1, (os.cpu_count() or 1) // 4)), least=0)
JOB_STALE_S = environment.count("JOB_STALE_S", 60)
IDLE_SIGN_OUT_S = environment.count("IDLE_SIGN_OUT_S", 1800, least=0)
REQUESTS_PER_MINUTE = environment.count("REQUESTS_PER_MINUTE", 3000, least=0)
GUESSES_PER_MINUTE = environment.count("GUESSES_PER_MINUTE", 30, least=0)
METRICS_TOKEN = environment.secret("METRICS_TOKEN")
WATCH_DIR = environment.watch_dir()
WATCH_SETTLE_S = min(environment.count("WATCH_SETTLE_S", 60), 10**9)

_package = Path(__file__).resolve().parent
# The wheel carries templates/ and static/ inside the package; a checkout has them beside it.
_assets = _package if (_package / "templates").is_dir() else _package.parent
_secret = DATA_DIR / SECRET_FILE

# Tools that only import the settings, such as mypy, must not create a data folder.
SECRET_KEY = _secret.read_text() if _secret.exists() else secrets.token_urlsafe(50)
DEBUG = False
ALLOWED_HOSTS = environment.text("HOSTS", "localhost,127.0.0.1,[::1]").replace(" ", "").split(",")
TIME_ZONE = environment.time_zone(environment.text("TIME_ZONE", "UTC")).key
USE_TZ = True
USE_I18N = False

INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "axes",
    "django_htmx",
    "drf_spectacular",
    "rest_framework",
    "seizureweb.accounts",
    "seizureweb.jobs",
    "seizureweb.recordings",
    "seizureweb.modeling",
    "seizureweb.experiments",
    "seizureweb.review",
    "seizureweb.reports",
    "labeling",
    "seizureweb.live",
    "seizureweb.ward",
    "seizureweb.watching",
    "seizureweb.audit",
    "seizureweb.upkeep",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "seizureweb.web.headers.protective_headers",
    "seizureweb.live.middleware.chunks_first",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "seizureweb.audit.middleware.AuditTrail",
    "django_htmx.middleware.HtmxMiddleware",
    "seizureweb.accounts.middleware.SessionGuard",
    "seizureweb.accounts.middleware.PageRateLimit",
    "seizureweb.accounts.middleware.SignInRequired",
    "seizureweb.web.request_checks.RequestChecks",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "seizureweb.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_assets / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["django.templatetags.static", "seizureweb.web.formatting"],
            "context_processors": [
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "django.template.context_processors.request",
                "seizureweb.accounts.idle.page_context",
            ],
        },
    }
]

STATIC_URL = "/static/"
STATICFILES_DIRS = [_assets / "static"]
STATICFILES_FINDERS = [
    "django.contrib.staticfiles.finders.FileSystemFinder",
    "django.contrib.staticfiles.finders.AppDirectoriesFinder",
    "seizureweb.web.static_files.PlotlyFinder",
]
WHITENOISE_USE_FINDERS = True
WHITENOISE_MAX_AGE = 0

DATABASES = {"default": service_urls.database(DATA_DIR / "seizureweb.sqlite3")}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

AUTH_USER_MODEL = "accounts.User"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
LOGIN_URL = LOGOUT_REDIRECT_URL = "sign-in"
LOGIN_REDIRECT_URL = "home"
SESSION_ENGINE = "seizureweb.accounts.sessions"
SESSION_EXPIRE_AT_BROWSER_CLOSE = True
SESSION_COOKIE_AGE = 14 * 24 * 3600 + IDLE_SIGN_OUT_S  # of the row; activity renews it
PASSWORD_RESET_TIMEOUT = 3600

AUTHENTICATION_BACKENDS = [
    "axes.backends.AxesStandaloneBackend",
    "seizureweb.accounts.lockout.Passwords",
]
AXES_HANDLER = "seizureweb.accounts.lockout.Attempts"
AXES_FAILURE_LIMIT = environment.count("LOCKOUT_FAILURES", 5)
AXES_COOLOFF_TIME = timedelta(seconds=min(environment.count("LOCKOUT_S", 900), 10**9))
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_CLIENT_IP_CALLABLE = "seizureweb.accounts.clients.address_of"
AXES_LOCKOUT_CALLABLE = "seizureweb.accounts.lockout.refusal"
AXES_RESET_ON_SUCCESS = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
# Axes stores the form of each failure, but for these fields.
AXES_SENSITIVE_PARAMETERS = [
    *("username", "ip_address", "old_password", "new_password", "new_password1", "new_password2")
]
AXES_ENABLE_ADMIN = AXES_VERBOSE = False

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "seizureweb.accounts.tokens.BearerAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_THROTTLE_CLASSES": ["seizureweb.accounts.rates.RequestLimit"],
    "DEFAULT_PARSER_CLASSES": [
        "seizureweb.web.request_checks.JsonParser",
        "rest_framework.parsers.FormParser",
        "rest_framework.parsers.MultiPartParser",
    ],
    "DEFAULT_METADATA_CLASS": None,
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PAGINATION_CLASS": "seizureweb.web.pagination.Pages",
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "seizureweb.web.api.handle_exception",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "SeizureWeb",
    "VERSION": "1",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "COMPONENT_SPLIT_REQUEST": True,
    "SERVE_INCLUDE_SCHEMA": False,
    "POSTPROCESSING_HOOKS": [],
}

BROKER_FILE = DATA_DIR / "broker.sqlite3"
REDIS_URL = service_urls.redis()
CELERY_BROKER_URL = REDIS_URL or f"sqla+sqlite:///{BROKER_FILE}"
CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any] = {"connect_args": {"timeout": 30}}
if REDIS_URL:
    # No request waits long for a Redis that is away. Messages are acknowledged before their job
    # runs, so the visibility timeout never repeats a long one.
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "socket_connect_timeout": 2,
        "socket_timeout": 5,
        "max_retries": 0,
    }
    # A busy worker must leave messages to the idle ones on other machines.
    CELERY_WORKER_DISABLE_PREFETCH = True
    # No second limit: each acknowledgement lost with a connection would count against it for good.
    CELERY_WORKER_PREFETCH_MULTIPLIER = 0
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = False

MQTT_URL = service_urls.mqtt()
MQTT_CA_FILE = service_urls.mqtt_ca_file() if MQTT_URL else ""
PUBLIC_URL = service_urls.public()
_public_host = urlsplit(PUBLIC_URL).hostname
if _public_host:
    ALLOWED_HOSTS.append(f"[{_public_host}]" if ":" in _public_host else _public_host)
    CSRF_TRUSTED_ORIGINS = [PUBLIC_URL]

WAITRESS_OPTIONS: dict[str, Any] = {}
if PUBLIC_URL.startswith("https:"):
    # Waitress takes the scheme from this proxy's header, and drops the header from anyone else.
    WAITRESS_OPTIONS = {
        "trusted_proxy": environment.ip_address("PROXY", "127.0.0.1"),
        "trusted_proxy_headers": {"x-forwarded-for", "x-forwarded-proto"},
    }
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = True
    SECURE_SSL_HOST = urlsplit(PUBLIC_URL).netloc
    SECURE_REDIRECT_EXEMPT = ["^healthz$", "^readyz$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

_mail = service_urls.mail()
EMAIL_HOST, EMAIL_PORT = _mail["host"], _mail["port"]
EMAIL_HOST_USER, EMAIL_HOST_PASSWORD = _mail["user"], _mail["password"]
EMAIL_USE_TLS, EMAIL_USE_SSL = _mail["starttls"], _mail["tls"]
EMAIL_BACKEND = "seizureweb.config.mail.EmailBackend"
EMAIL_TIMEOUT = 10
DEFAULT_FROM_EMAIL = service_urls.sender(_public_host or "localhost")

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {name: {"level": "ERROR"} for name in ("axes", "django.request", "waitress.queue")},
}
