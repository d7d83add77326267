"""
An inventory for several customers, made of Django OAuth Toolkit and Django REST Framework. Its token path is Axway's.
Arguments: a folder, host:port, and each key's secret as JSON.
"""
import json
import sys

import django
from django.conf import settings

home, address, secrets = sys.argv[1], sys.argv[2], json.loads(sys.argv[3])
settings.configure(
    SECRET_KEY="for-tests-only",
    ALLOWED_HOSTS=["*"],
    ROOT_URLCONF=__name__,
    USE_TZ=True,
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": f"{home}/data.db"}},
    INSTALLED_APPS=["django.contrib.auth", "django.contrib.contenttypes", "oauth2_provider"],
    MIDDLEWARE=["django.middleware.common.CommonMiddleware"],
    REST_FRAMEWORK={
        "DEFAULT_AUTHENTICATION_CLASSES": ["oauth2_provider.contrib.rest_framework.OAuth2Authentication"],
        "DEFAULT_PERMISSION_CLASSES": ["oauth2_provider.contrib.rest_framework.TokenHasReadWriteScope"],
        "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
        "PAGE_SIZE": 50,
    },
)
django.setup()

from django.core.management import call_command
from django.http import JsonResponse
from django.urls import path
from oauth2_provider.models import Application
from oauth2_provider.views import TokenView
from rest_framework.decorators import api_view
from rest_framework.pagination import PageNumberPagination
from rest_framework.response import Response

writes = []


def key_of(request):
    return request.auth.application.client_id


@api_view(["GET"])
def devices(request):
    pages = PageNumberPagination()
    owned = [{"id": number, "name": f"Työasema {number}", "owner": key_of(request)} for number in range(120)]
    return pages.get_paginated_response(pages.paginate_queryset(owned, request))


@api_view(["POST", "PATCH"])
def write(request, **_):
    writes.append({"by": key_of(request), "path": request.path, "body": request.data})
    return Response(request.data)


def take_writes(_request):
    taken = writes[:]
    writes.clear()
    return JsonResponse(taken, safe=False)


def set_secret(request):
    application = Application.objects.get(client_id=request.GET["id"])
    application.client_secret = request.GET["secret"]
    application.save()
    return JsonResponse({})


urlpatterns = [
    path("api/oauth/token", TokenView.as_view()),
    path("inventory/devices/", devices),
    path("inventory/devices/<int:number>/", write),
    path("inventory/scans/", write),
    path("control/writes", take_writes),
    path("control/secret", set_secret),
]

call_command("migrate", verbosity=0)
for key, secret in secrets.items():
    Application.objects.create(
        client_id=key, client_secret=secret, client_type="confidential", authorization_grant_type="client-credentials"
    )
call_command("runserver", address, use_reloader=False)
