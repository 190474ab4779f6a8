"""What checking finds, as plain data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal

from dpcheck._spans import Span


class Verdict(StrEnum):
    PROVED = "proved"
    REFUTED = "refuted"
    UNPROVEN = "unproven"
    UNSUPPORTED = "unsupported"
    INVALID = "invalid"


class Code(StrEnum):
    UNREADABLE_FILE = "DP001"
    SYNTAX_ERROR = "DP002"
    LIMIT_EXCEEDED = "DP003"
    CHECK_FAILED = "DP004"
    BAD_DIRECTIVE = "DP005"
    UNUSED_IGNORE = "DP006"
    UNCLAIMED_NOISE = "DP007"
    INVALID_CLAIM = "DP101"
    UNSUPPORTED_CONSTRUCT = "DP201"
    RECURSION = "DP202"
    SECRET_ESCAPES = "DP203"
    UNCHECKED_CODE = "DP204"
    TOO_LITTLE_NOISE = "DP301"
    NO_NOISE = "DP302"
    REUSED_DRAW = "DP303"
    SCALE_AS_LOCATION = "DP304"
    RATE_AS_SCALE = "DP305"
    SECRET_SCALE = "DP306"
    SECRET_BRANCH = "DP307"
    SECRET_LENGTH = "DP308"
    SECRET_EXCEPTION = "DP309"
    UNBOUNDED_SENSITIVITY = "DP310"
    INTEGER_NOISE_ON_REAL = "DP311"
    SEEDED_GENERATOR = "DP312"
    MISSING_REQUIRES = "DP313"
    RESULT_MAY_DIFFER = "DP314"
    SECRET_KEYS = "DP315"


@dataclass(frozen=True, slots=True)
class Note:
    span: Span
    message: str


@dataclass(frozen=True, slots=True)
class Edit:
    span: Span
    replacement: str


@dataclass(frozen=True, slots=True)
class Fix:
    """Edits to the function's own file, after which its claim was proved."""

    title: str
    edits: tuple[Edit, ...]
    automatic: bool
    """Whether `--fix` applies it. An edit that narrows the claim is only offered."""


@dataclass(frozen=True, slots=True)
class Diagnostic:
    code: Code
    span: Span
    message: str
    help: str = ""
    function: str | None = None
    notes: tuple[Note, ...] = ()
    flow: tuple[Note, ...] = ()
    """The path a secret took, from the parameter to `span`."""
    fix: Fix | None = None


@dataclass(frozen=True, slots=True)
class Witness:
    """Neighbouring inputs, and an event that is likelier on the first than the claim allows."""

    first: Mapping[str, object]
    second: Mapping[str, object]
    event: str
    p_first_at_least: float
    p_second_at_most: float
    method: Literal["exact", "sampled"]
    epsilon: float
    """The claimed budget at these inputs."""
    types: Mapping[str, object] = field(default_factory=dict)
    """The dtypes or the shape of each argument whose value leaves them open."""


@dataclass(frozen=True, slots=True)
class Coupling:
    """How a proof pairs the two runs at one sampling line, and that line's share of the budget."""

    span: Span
    description: str
    cost: str | None


@dataclass(frozen=True, slots=True)
class Invariant:
    span: Span
    facts: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Explanation:
    """A proof, in the user's own variable names."""

    couplings: tuple[Coupling, ...]
    invariants: tuple[Invariant, ...]
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class FunctionResult:
    name: str
    span: Span
    """The function's name in its `def` line."""
    claim_span: Span
    verdict: Verdict
    epsilon: str | None
    proved_epsilon: str | None = None
    assumptions: tuple[str, ...] = ()
    witness: Witness | None = None
    explanation: Explanation | None = None
    """The proof of the claim or, failing that, of `proved_epsilon`."""
    diagnostics: tuple[Diagnostic, ...] = ()
    certificate: str | None = None
    """The obligations of a proved claim, as SMT-LIB, if they were asked for."""
    caveats: tuple[str, ...] = ()
    """In a few words each, the assumptions that the source does not state and a caller could break."""
