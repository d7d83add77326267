"""Django OAuth Toolkit as a whole site in one file. Arguments: a folder, host:port, and the set-up as JSON."""
import json
import sys
import time
from datetime import timedelta

import django
from django.conf import settings

home, address, setup = sys.argv[1], sys.argv[2], json.loads(sys.argv[3])
settings.configure(
    SECRET_KEY="for-tests-only",
    ALLOWED_HOSTS=["*"],
    ROOT_URLCONF=__name__,
    USE_TZ=True,
    LOGIN_URL="/login",
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": f"{home}/data.db"}},
    INSTALLED_APPS=["django.contrib.auth", "django.contrib.contenttypes", "django.contrib.sessions", "oauth2_provider"],
    MIDDLEWARE=[
        f"{__name__}.slow_tokens",
        "django.contrib.sessions.middleware.SessionMiddleware",
        "django.contrib.auth.middleware.AuthenticationMiddleware",
    ],
    TEMPLATES=[{"BACKEND": "django.template.backends.django.DjangoTemplates", "APP_DIRS": True}],
    OAUTH2_PROVIDER={"SCOPES": {setup["scope"]: "Read"}, "REFRESH_TOKEN_EXPIRE_SECONDS": 3600},
)
django.setup()

from django.contrib.auth import login, models as auth
from django.core.management import call_command
from django.http import HttpResponse, HttpResponseRedirect
from django.urls import include, path
from django.utils import timezone
from oauth2_provider import models
from oauth2_provider.decorators import protected_resource


def slow_tokens(answer):
    """A refresh revokes the old access token at once. With a late reply, a test that still uses it always fails."""

    def handle(request):
        response = answer(request)
        if request.POST.get("grant_type") == "refresh_token":
            time.sleep(0.5)
        return response

    return handle


def log_in(request):
    login(request, auth.User.objects.get())
    return HttpResponseRedirect(request.GET["next"])


def control(request, action):
    if action == "secret":
        application = models.Application.objects.get(client_id=request.GET["id"])
        application.client_secret = request.GET["secret"]
        application.save()
    elif action == "revoke":
        for token in models.RefreshToken.objects.filter(revoked=None):
            token.revoke()
    else:
        models.AccessToken.objects.update(expires=timezone.now() - timedelta(days=1))
        models.clear_expired()
    return HttpResponse()


urlpatterns = [
    path("o/", include("oauth2_provider.urls", namespace="oauth2_provider")),
    path("login", log_in),
    path("control/<action>", control),
    path("api", protected_resource()(lambda request: HttpResponse())),
]

call_command("migrate", verbosity=0)
user = auth.User.objects.create_user("ada")
for name, client in setup["clients"].items():
    models.Application.objects.create(
        name=name,
        client_id=name,
        client_secret=setup["secret"] if client["confidential"] else "",
        client_type="confidential" if client["confidential"] else "public",
        authorization_grant_type=client["grant"].replace("_", "-"),
        redirect_uris=setup["redirectUri"],
        user=user,
    )
call_command("runserver", address, use_reloader=False)
