"""scipy's result class, in a module of its own because scipy is slow to import."""

from typing import TYPE_CHECKING, Any

from scipy import optimize

if TYPE_CHECKING:
    _Base = optimize.OptimizeResult[Any]
else:
    _Base = optimize.OptimizeResult


class OptimizeResult(_Base):
    def __repr__(self) -> str:
        # scipy fails on an empty dict, and in others it reorders the keys and hides some, as "con".
        shown = _Base()
        shown.update(
            {name: repr(each) if isinstance(each, dict) else each for name, each in self.items()}
        )
        return repr(shown)
