from django import template

from seizureweb.modeling import wording

register = template.Library()
register.filter(wording.headline)
register.filter(wording.caveats)
register.filter(wording.details)
