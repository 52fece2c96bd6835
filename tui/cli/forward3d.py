"""`sferic forward3d`."""

from pathlib import Path
from typing import Annotated

import typer

from tui.cli.flags import OutputPath
from tui.cli.output import progress_line, say, warn


def forward3d(
    model: Annotated[Path, typer.Argument(help="A ModEM model, a model's TOML file, or a project that names one.")],
    data: Annotated[
        Path | None, typer.Argument(help="A ModEM data file, for the sites, periods and components.")
    ] = None,
    output: Annotated[
        Path | None, OutputPath("-o", "--output", help="A ModEM data file (.dat), or a folder for EDIs.")
    ] = None,
    noise: Annotated[float, typer.Option(metavar="PERCENT", min=0, max=100, help="Add Gaussian noise.")] = 0,
    seed: Annotated[int, typer.Option(min=0, help="Of the noise.")] = 0,
    mesh: Annotated[
        Path | None, OutputPath("--mesh", metavar="OUT.ws", help="Write the model on its mesh, for ModEM.")
    ] = None,
) -> None:
    """Compute the impedance and tipper of a 3D model."""
    from mtcore.project.file import Project, is_project
    from mtcore.words import plural
    from mtcore.workflows.inversion import forward3d as workflow

    if model.is_dir() or is_project(model):
        project = Project(model)
        model, output = workflow.model_path(project), output or workflow.folder_of(project)
    if output is None:
        raise typer.BadParameter("name the file or folder to write with -o")
    workflow.check_destination(output)
    job = workflow.ForwardJob.open(model, data)
    for note in job.notes:
        warn(note)
    if mesh:
        job.write_model(mesh)
    with progress_line("modelling") as progress:
        responses = job.responses(progress)
    job.write(responses, output, noise, seed)
    cells = " x ".join(map(str, job.model.mesh.shape))
    say(f"{output}: {plural(len(job.sites), 'site')} at {plural(len(job.periods), 'period')}, on {cells} cells.")
    if (rms := job.rms(responses)) is not None:
        say(f"The model fits {data} with an RMS of {rms:.2f}.")
