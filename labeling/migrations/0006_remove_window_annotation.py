from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("labeling", "0005_link_annotations")]

    operations = [migrations.RemoveField(model_name="window", name="annotation")]
