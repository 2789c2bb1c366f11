from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from django.contrib import messages
from django.db.models import Exists, OuterRef
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from analysis.experiments import Results, charts
from analysis.experiments.freezing import software_changes
from analysis.methods import METHODS
from seizureweb.accounts.users import signed_in
from seizureweb.experiments import actions, freezing, tables
from seizureweb.experiments.forms import ExperimentForm, entries_in, ticked_methods
from seizureweb.experiments.models import Experiment, Measurement, Member
from seizureweb.experiments.reading import Reading, visible_experiments
from seizureweb.jobs.models import Job
from seizureweb.recordings.models import Cohort
from seizureweb.web.pages import page_of, reporting_mistakes
from seizureweb.web.roles import admins_only


def _experiment_or_404(request: HttpRequest, experiment_id: int) -> Experiment:
    return get_object_or_404(visible_experiments(signed_in(request)), pk=experiment_id)


def experiment_list(request: HttpRequest) -> HttpResponse:
    own = Measurement.objects.filter(member__experiment=OuterRef("pk"), outcome__isnull=True)
    simulated = Member.objects.filter(experiment=OuterRef("pk"), patient__simulated=True)
    experiments = visible_experiments(signed_in(request)).annotate(
        incomplete=Exists(own),
        running=Exists(own.filter(job__in=Job.objects.unfinished())),
        simulated=Exists(simulated),
    )
    context = {"experiments": page_of(request, experiments), "any_cohort": Cohort.objects.exists()}
    return render(request, "experiments/list.html", context)


@admins_only
def new_experiment(request: HttpRequest) -> HttpResponse:
    data = request.POST or None
    form, entries = ExperimentForm(data, request.GET.get("cohort")), entries_in(data)
    if "add" not in request.POST and form.is_valid():
        with reporting_mistakes(request):
            methods, user = ticked_methods(entries), signed_in(request)
            return redirect(actions.start(**form.cleaned_data, methods=methods, user=user))
    by_number = sorted(entries, key=lambda entry: entry.number)
    further = [entry.method.name for entry in by_number[len(METHODS) :]]
    context = {"form": form, "entries": entries, "further": further}
    return render(
        request, "experiments/new.html", context | {"any_cohort": Cohort.objects.exists()}
    )


def experiment_page(request: HttpRequest, experiment_id: int) -> HttpResponse:
    experiment, user = _experiment_or_404(request, experiment_id), signed_in(request)
    reading = Reading(experiment, causes=user.is_admin)
    context: dict[str, Any] = {"experiment": experiment, "reading": reading}
    if "curves" in request.GET:  # asked for again and again, while the rest of the page stands
        if not reading.curves_waiting:
            return HttpResponseClientRefresh()
        return render(request, "experiments/curves_progress.html", context)
    if reading.waiting:
        context["grid"] = _by_member(reading.measurements)
    else:
        visible = visible_experiments(user)
        context |= {
            "repetition": reading.repetition(),
            "earlier": visible.filter(repeated_by=experiment).first(),
            "later": visible.filter(repeats=experiment).reverse(),
            "data_changes": freezing.changes_since(experiment),
            "software_changes": software_changes(
                experiment.software, freezing.software_today(experiment)
            ),
            "has_label_curves": bool(reading.results.label_curves()),
            "parts": [_part(part, request.GET.get("figure")) for part in reading.results.parts()],
        }
    return render(request, "experiments/experiment.html", context)


def _by_member(measurements: list[Measurement]) -> dict[Member, list[Measurement]]:
    grid: dict[Member, list[Measurement]] = {}
    for measurement in measurements:
        grid.setdefault(measurement.member, []).append(measurement)
    return grid


def _part(part: Results, asked: str | None) -> dict[str, Any]:
    shown: dict[str, Any] = {
        "title": tables.title_of(part),
        "simulated": part.outcomes[0].simulated,
        "not_measured": tables.not_measured(part),
    }
    if not (figures := tables.figures_in(part)):
        return shown
    figure = next((each for each in figures if each.key == asked), figures[0])
    drawn = (charts.by_patient, charts.means) if len(part.patients) > 1 else ()
    return shown | {
        "figures": figures,
        "figure": figure,
        "means": tables.means(part),
        "by_patient": tables.by_patient(part, figure),
        "differences": tables.differences(part, figure),
        "clusters": tables.clusters(part),
        "remarks": tables.remarks(part),
        "figure_charts": [asdict(draw(part, figure)) for draw in drawn],
        "curves": [asdict(c) for c in (*charts.trade_offs(part), *charts.label_complexity(part))],
    }


def _acting(act: Callable[[Experiment], None]) -> Callable[..., HttpResponse]:
    @admins_only
    @require_POST
    def view(request: HttpRequest, experiment_id: int) -> HttpResponse:
        experiment = _experiment_or_404(request, experiment_id)
        with reporting_mistakes(request):
            act(experiment)
        return redirect(experiment)

    return view


resume, cancel = _acting(actions.resume), _acting(actions.cancel)


@admins_only
@require_POST
def run_again(request: HttpRequest, experiment_id: int) -> HttpResponse:
    experiment = _experiment_or_404(request, experiment_id)
    with reporting_mistakes(request):
        experiment = actions.run_again(experiment, signed_in(request))
    return redirect(experiment)


@admins_only
@require_POST
def remove(request: HttpRequest, experiment_id: int) -> HttpResponse:
    experiment = _experiment_or_404(request, experiment_id)
    said = f"{experiment} was deleted."
    actions.remove(experiment)
    messages.success(request, said)
    return redirect("experiments")
