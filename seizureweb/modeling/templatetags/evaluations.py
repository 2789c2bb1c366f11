from django import template

from analysis import registry
from seizureweb.modeling import unused_channels
from seizureweb.modeling.evaluation import summaries, table_notes
from seizureweb.modeling.external.figures import NOT_HELD_OUT
from seizureweb.modeling.training import packages, successors

register = template.Library()
register.filter(summaries.headline)
register.filter(summaries.caveats)
register.filter(summaries.caveats_beside_record)
register.filter(summaries.details)
register.filter(summaries.method_title)
register.filter(summaries.changed_settings)
register.filter(summaries.not_compared)
register.filter(summaries.doubt)
register.filter(summaries.degraded)
register.filter(summaries.why_never_active)
register.filter(summaries.why_outdated)
register.filter(table_notes.filled_columns)
register.filter(table_notes.table_caveats)
register.filter(registry.origin_of)
register.simple_tag(registry.skipped_plugins)
register.filter(packages.cannot_score)
register.filter(packages.can_train_again)
register.filter(packages.package_change)
register.filter(successors.successor_of)
register.filter("not_used", unused_channels.in_words)
register.filter("unused_channels", unused_channels.of_model)
register.simple_tag(lambda: NOT_HELD_OUT, name="not_held_out")
