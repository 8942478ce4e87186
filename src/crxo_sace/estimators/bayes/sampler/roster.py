"""The patients in the order in which the sampler visits them."""

from dataclasses import dataclass

import numpy as np

from crxo_sace.arrays import Bools, Ints
from crxo_sace.estimators.bayes.kernels.patients import CHUNK, Patients
from crxo_sace.estimators.bayes.records import STRATA
from crxo_sace.stats.design import Design

# The places in STRATA of the four groups' patients, when concordant and when discordant.
CONCORDANT_STRATA = np.array([STRATA.index(name) for name in ("11", "11", "00", "00")])
DISCORDANT_STRATA = np.array([STRATA.index(name) for name in ("01", "10", "10", "01")])


@dataclass(frozen=True)
class Roster:
    """Control survivors, treated survivors, control deaths and treated deaths, each by cell."""

    patients: Patients
    single_precision: Patients  # for the gradient
    design_row: Ints  # each patient's place in the design
    group: Ints
    cluster: Ints
    treated: Bools
    survived: Bools
    group_bounds: tuple[int, ...]  # where each of the four groups starts, then the end

    @property
    def survivors(self) -> int:
        return self.group_bounds[2]

    @property
    def size(self) -> int:
        return self.group_bounds[4]

    def survivors_of(self, treated: bool) -> slice:
        return slice(*self.group_bounds[treated : treated + 2])


def build_roster(design: Design, harmed_share: float) -> Roster:
    group = 2 * ~design.survived + design.treated
    order = np.argsort(group, kind="stable")
    group, cell = group[order], design.cell[order]
    group_bounds = np.searchsorted(group, np.arange(5))

    starts_chunk = (np.arange(order.size) - group_bounds[group]) % CHUNK == 0
    chunk_first = np.flatnonzero(starts_chunk)
    run_first = np.flatnonzero(starts_chunk | (np.diff(cell, prepend=-1) != 0))
    chunk_bounds = np.append(chunk_first, order.size)
    patients = Patients(
        x=np.ascontiguousarray(design.x[:, order]),
        y=design.y[order],
        chunk_bounds=chunk_bounds.astype(np.uint64),
        chunk_runs=np.searchsorted(run_first, chunk_bounds).astype(np.uint64),
        chunk_arm=group[chunk_first] % 2,
        chunk_share=np.where(group[chunk_first] % 3, 1.0 - harmed_share, harmed_share),
        run_bounds=np.append(run_first, order.size).astype(np.uint64),
        run_cell=cell[run_first],
        survivor_chunks=int((group[chunk_first] < 2).sum()),
        cells=design.cells,
    )
    return Roster(
        patients=patients,
        single_precision=patients._replace(
            x=patients.x.astype(np.float32), y=patients.y.astype(np.float32)
        ),
        design_row=order,
        group=group,
        cluster=design.cell_cluster[cell],
        treated=group % 2 == 1,
        survived=group < 2,
        group_bounds=tuple(group_bounds.tolist()),
    )
