"""`distinv inspect FILE`: what is understood of a file, as the comments of a case to start from."""

from dataclasses import replace
from pathlib import Path

from distinv.app import console
from distinv.app.applications.well import overview, starting_case
from distinv.app.applications.well.inputs import log_request
from distinv.app.config.arguments import value_of
from distinv.app.config.composition import compose
from distinv.common.errors import InputError
from distinv.files import read_tables


def main(arguments: list[str], path: Path) -> int:
    path, config = path.expanduser().absolute(), compose(arguments)
    request = replace(log_request(config), path=path)
    tables = read_tables(path, request.null_value)
    chosen = overview.chosen_tables(tables, request)
    match = starting_case.match_tool(chosen, config, value_of(arguments, "tool"))
    curves = match.curves if match else {}
    is_survey = not (curves or request.survey) and starting_case.is_only_a_survey(chosen)
    if is_survey:
        request = replace(request, depth_unit=request.survey_depth_unit)

    told = [f"{path} ({tables[0].format})"]
    for table in tables:
        told += ["", *overview.describe_table(table, request, curves)]
    try:
        if is_survey:
            course = overview.describe_surveyed_path(tables, request)
        else:
            course = overview.describe_logged_path(tables, request, curves)
    except InputError as error:
        course, has_path = [f"No well path: {error}"], False
    else:
        has_path = True
    course += overview.describe_steering(chosen, request, is_lateral=bool(curves))
    console.say(*map(starting_case.comment, [*told, *course]), "")
    if is_survey:
        console.say(*starting_case.survey_case(path, config))
    else:
        console.say(*starting_case.log_case(path, tables, config, match, has_path))
    return 0
