from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("modeling", "0001_initial")]

    operations = [
        migrations.RenameField("trainedmodel", old_name="donors", new_name="source_patients"),
    ]
