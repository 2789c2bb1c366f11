from typing import Any

from django.db import migrations, models


def end_access_of_the_deactivated(apps: Any, schema_editor: Any) -> None:
    apps.get_model("accounts", "ApiToken").objects.filter(user__is_active=False).delete()
    apps.get_model("accounts", "User").objects.filter(is_active=False).update(access_version=1)


class Migration(migrations.Migration):
    dependencies = [("accounts", "0001_initial")]

    operations = [
        migrations.AddField(
            model_name="user",
            name="access_version",
            field=models.PositiveIntegerField(
                db_default=0,
                default=0,
                editable=False,
                help_text="Raising it ends the user's sessions and reset links.",
            ),
        ),
        migrations.RunPython(end_access_of_the_deactivated, migrations.RunPython.noop),
    ]
