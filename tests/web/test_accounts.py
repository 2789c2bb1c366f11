from rest_framework.test import APIClient

from seizureweb.accounts.models import ApiToken, User
from tests.web.helpers import PASSWORD, get, post, signs_in


def with_token(username):
    client = APIClient()
    reply = post(client, "tokens/", {"username": username, "password": PASSWORD}).json()
    client.credentials(HTTP_AUTHORIZATION=f"Bearer {reply['token']}")
    return client, reply


def test_each_role_lands_on_its_own_work(admin, clinician, expert):
    assert [c.get("/").url for c in (admin, clinician, expert)] == [
        "/patients/",
        "/alarms/",
        "/labeling/",
    ]


def test_a_token_signs_in_until_it_is_revoked(clinician):
    client, reply = with_token("clinician")
    assert get(client, "users/me/")["role"] == "clinician"
    assert reply["token"] not in ApiToken.objects.get().digest
    assert client.delete(f"/api/v1/tokens/{reply['id']}/").status_code == 204
    assert client.get("/api/v1/users/me/").status_code == 401


def test_a_wrong_password_gives_no_token(clinician):
    response = post(APIClient(), "tokens/", {"username": "clinician", "password": "guess"})
    assert response.status_code == 401
    assert not ApiToken.objects.exists()


def test_a_deactivated_user_loses_token_and_session(admin, clinician):
    client, _ = with_token("clinician")
    admin.patch(f"/api/v1/users/{clinician.user.pk}/", {"is_active": False}, format="json")
    assert client.get("/api/v1/users/me/").status_code == 401
    assert clinician.get("/alarms/").url.startswith("/sign-in/")


def test_an_admin_creates_a_user_who_can_sign_in(admin, team, client):
    form = {"username": "new", "role": "expert", "teams": [team.pk], "is_active": "on"}
    assert b"too short" in admin.post("/users/new/", {**form, "new_password": "x"}).content
    admin.post("/users/new/", {**form, "new_password": PASSWORD})
    assert signs_in(client, "new")
    assert list(User.objects.get(username="new").teams.all()) == [team]


def test_the_api_never_stores_or_returns_a_plain_password(admin):
    reply = post(admin, "users/", {"username": "new", "role": "expert", "password": PASSWORD})
    assert reply.status_code == 201
    assert "password" not in reply.json()
    assert User.objects.get(username="new").check_password(PASSWORD)


def test_the_last_admin_cannot_be_removed(admin):
    address = f"/api/v1/users/{admin.user.pk}/"
    assert admin.patch(address, {"role": "expert"}, format="json").status_code == 400
    page = admin.post(f"/users/{admin.user.pk}/", {"username": "admin", "role": "admin"})
    assert b"only admin" in page.content
    assert User.objects.get().is_active


def test_a_team_form_sets_its_members(admin, clinician, expert, team):
    admin.post(f"/teams/{team.pk}/", {"name": "Ward 4", "members": [expert.user.pk]})
    assert list(team.members.all()) == [expert.user]


def test_users_change_their_own_password(expert, client):
    change = {"old_password": "wrong", "new_password": "another long password"}
    assert post(expert, "users/me/password/", change).status_code == 400
    assert (
        post(expert, "users/me/password/", {**change, "old_password": PASSWORD}).status_code == 204
    )
    assert signs_in(client, "expert", "another long password")


def test_a_care_team_does_not_seem_staffed_by_someone_who_is_deactivated(admin, clinician):
    assert "(may not sign in)" not in admin.get("/people/").text
    admin.patch(f"/api/v1/users/{clinician.user.pk}/", {"is_active": False}, format="json")
    assert "clinician (may not sign in)" in admin.get("/people/").text
