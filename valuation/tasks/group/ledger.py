"""All that a later valuation needs. Ledgers add and subtract, and move on by dropping what has ended."""

from dataclasses import dataclass

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from valuation.tasks.group.level_legs import LEG_KEYS, merged, no_legs
from valuation.tasks.group.quarters import QUARTERS

_LOOSE_ROWS = 1_000_000


@dataclass(frozen=True)
class Ledger:
    """Each list holds parts that have not been summed yet.

    `head_parts` have each group's `rows`, `policies` and `sum_insured`, `leg_parts` the totals of its level legs, and
    `member_parts` a fingerprint for each of its rows. `kept_parts` are the policies that are kept one by one.
    """

    head_parts: list[pd.DataFrame]
    leg_parts: list[pd.DataFrame]
    member_parts: list[pd.DataFrame]
    kept_parts: list[pa.Table]

    def __add__(self, other: "Ledger") -> "Ledger":
        legs = self.leg_parts + other.leg_parts
        if sum(map(len, legs[1:])) > _LOOSE_ROWS:
            legs = [merged(legs, LEG_KEYS)]
        members, kept = self.member_parts + other.member_parts, self.kept_parts + other.kept_parts
        return Ledger(self.head_parts + other.head_parts, legs, members, kept)

    def heads(self) -> pd.DataFrame:
        return merged(self.head_parts, ["group"])

    def legs(self) -> pd.DataFrame:
        return merged([no_legs(4), *self.leg_parts], LEG_KEYS)

    def members(self) -> pd.DataFrame:
        return pd.concat(self.member_parts, ignore_index=True)

    def kept(self) -> pa.Table:
        return pa.concat_tables(self.kept_parts, promote_options="permissive")

    def policies(self) -> float:
        """Those that have not started yet included."""
        kept = self.kept()
        counts = (
            kept["policy_count"].fill_null(1).to_numpy().sum() if "policy_count" in kept.column_names else len(kept)
        )
        return float(sum(part.policies.sum() for part in self.head_parts) + counts)

    def without(self, leavers: "Ledger", ids: pa.Array) -> "Ledger":
        """Less the grouped leavers, which it must hold, and less the kept policies with these ids."""

        def negated(frame: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
            return frame.assign(**{name: -frame[name] for name in frame if name not in keys})

        members, kept = self.members(), self.kept()
        return Ledger(
            [*self.head_parts, negated(leavers.heads(), ["group"])],
            [*self.leg_parts, negated(leavers.legs(), LEG_KEYS)],
            [members[~members.fingerprint.isin(leavers.members().fingerprint)]],
            [kept.filter(pc.invert(pc.is_in(kept["policy_id"], ids)))],
        )

    def grouped_at(self, quarter: int) -> "Ledger":
        """The groups and legs that are still running at that quarter's end, without the kept policies."""
        heads, legs, members = self.heads(), self.legs(), self.members()
        return Ledger(
            [heads[heads.group % QUARTERS > quarter]],
            [legs[legs.end > quarter]],
            [members[members.group % QUARTERS > quarter]],
            [],
        )
