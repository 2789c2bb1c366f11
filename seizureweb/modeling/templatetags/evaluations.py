from django import template

from seizureweb.modeling import wording

register = template.Library()
register.filter(wording.headline)
register.filter(wording.caveats)
register.filter(wording.details)
register.filter(wording.method_title)
register.filter(wording.changed_settings)
register.filter(wording.doubt)
register.filter(wording.degraded)
