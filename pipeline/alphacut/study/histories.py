"""The keys by which a model leaves histories and files in the store."""

from collections.abc import Collection, Iterable, Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, PrivateAttr

from alphacut.common.errors import Refusal
from alphacut.common.model import Model, SolverModel
from alphacut.methods.analysis import Analysis
from alphacut.methods.core.options import Names
from alphacut.study.model_files import in_run_folder
from alphacut.study.names import owner_of
from alphacut.study.source import within
from alphacut.study.table_entry import WithTable


def _patterns(patterns: tuple[str, ...]) -> tuple[str, ...]:
    for index, pattern in enumerate(patterns):
        with within(index):
            if any("**" in part and part != "**" for part in in_run_folder(pattern).split("/")):
                raise Refusal("** stands for folders, so write it alone, as in **/*.out")
    return tuple(map(in_run_folder, patterns))


class WithHistories(WithTable):
    """Histories leave `outputs` once that is read, so that nothing takes them for a result."""

    keep: Annotated[Names, AfterValidator(_patterns)] = ()
    _histories: dict[str, Any] = PrivateAttr(default_factory=dict)

    def model_post_init(self, _: Any) -> None:
        outputs = vars(self)["outputs"]
        names = [name for name, own in outputs.items() if own and own.history]
        self._histories = {name: outputs.pop(name) for name in names}

    @property
    def histories(self) -> Mapping[str, Any]:
        return self._histories


def history_units(
    given: WithHistories, variables: Collection[str], in_formulas: Collection[str]
) -> dict[str, str | None]:
    for name in given.histories:
        if name in variables:
            raise Refusal(f"'{name}' is both a variable and an output", "outputs", name)
        if name in in_formulas:
            raise Refusal(_not_analysed(name, "formula"), "outputs", name)
    return {name: own.unit for name, own in given.histories.items()}


def refuse_analysed_histories(model: Model, analyses: Iterable[Analysis]) -> None:
    histories = model.histories if isinstance(model, SolverModel) else {}
    for analysis in analyses:
        for index, name in enumerate(getattr(analysis.options, "outputs", None) or ()):
            if owner_of(name) in histories:
                cause = _not_analysed(owner_of(name), "analysis")
                raise Refusal(cause, "analyses", analysis.name, "outputs", index)


def _not_analysed(name: str, user: str) -> str:
    return (
        f"'{name}' is a history, which is only stored, so no {user} can use it; have the model "
        "give what matters of it, such as its peak, as another output"
    )
