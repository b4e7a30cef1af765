"""The layout of a model's joint precision: all the symbolic work, done once."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..arrays import Array, ranges
from ..linalg.cholesky import analyse
from ..linalg.pattern import Pattern
from ..model.latent import LatentModel
from ..model.terms import Term

RIDGE = 1e-9


class System:
    """Splits the latent vector into a sparse `field` and a small dense `border`, in that order."""

    def __init__(self, model: LatentModel, backend: str = "automatic") -> None:
        self.model, self.backend = model, backend
        self.rows = len(model.likelihood.y)
        self.field_terms = [term for term in model.terms if sparse.issparse(term.design)]
        self.border_terms = [model.fixed, *(term for term in model.terms if not sparse.issparse(term.design))]
        self.terms: list[Term] = [*self.field_terms, *self.border_terms]
        ends = np.cumsum([term.pattern.size for term in self.terms]).tolist()
        self.spans = {term.name: slice(end - term.pattern.size, end) for term, end in zip(self.terms, ends)}

        designs = [sparse.csr_matrix((self.rows, 0)), *(term.design for term in self.field_terms)]
        self.design = sparse.hstack([sparse.coo_matrix(design) for design in designs], format="csr")
        self._transposed = self.design.T.tocsr()
        self.field_size = self.design.shape[1]
        self._identity = self.field_size == self.rows and not (self.design - sparse.identity(self.rows)).nnz
        self.border = np.asfortranarray(np.hstack([term.design for term in self.border_terms]))
        self.latent_size = ends[-1]
        self.dimension = self.latent_size + (self.rows if model.iid else 0)
        self.constraints = self._constraints()
        self._lay_out_field()
        self.border_slots = self._positions(self.border_terms, self.field_size)

    def to_rows(self, field: Array) -> Array:
        return field if self._identity else self.design @ field

    def to_field(self, rows: Array) -> Array:
        return rows if self._identity else self._transposed @ rows

    def _positions(self, terms: list[Term], origin: int = 0) -> tuple[Array, Array]:
        """The row and the column of every entry of the terms' precisions."""
        shifted = [np.stack([t.pattern.rows, t.pattern.columns]) + self.spans[t.name].start - origin for t in terms]
        rows, columns = np.hstack([np.empty((2, 0), dtype=int), *shifted])
        return rows, columns

    def _constraints(self) -> Array:
        """A column per constraint."""
        columns = [np.zeros((self.field_size, 0))]
        for term in self.field_terms:
            if term.constraints is not None:
                columns.append(np.zeros((self.field_size, term.constraints.shape[0])))
                columns[-1][self.spans[term.name]] = term.constraints.T.toarray()
        return np.hstack(columns)

    def _lay_out_field(self) -> None:
        """`assemble` maps the terms' entries and the sites' curvatures to the entries of `Q + ridge + A' W A`."""
        prior_rows, prior_columns = self._positions(self.field_terms)
        count = len(prior_rows)
        intrinsic = np.zeros(self.field_size, dtype=bool)
        for term in self.field_terms:
            intrinsic[self.spans[term.name]] = term.intrinsic
        ridged = np.flatnonzero((prior_rows == prior_columns) & intrinsic[prior_rows])
        shape = (self.field_size, count)
        self.ridge = sparse.csr_matrix((np.full(len(ridged), RIDGE), (prior_rows[ridged], ridged)), shape=shape)
        prior_weights = np.ones(count)
        prior_weights[ridged] += RIDGE

        design = self.design
        owner = np.repeat(np.arange(self.rows), np.diff(design.indptr))
        partners = np.arange(design.nnz) - design.indptr[owner] + 1
        first, second = np.repeat(np.arange(design.nnz), partners), ranges(design.indptr[owner], partners)
        rows = np.concatenate([prior_rows, design.indices[first]])
        columns = np.concatenate([prior_columns, design.indices[second]])
        self.pattern, slots = Pattern.merge(self.field_size, rows, columns)
        weights = np.concatenate([prior_weights, design.data[first] * design.data[second]])
        sources = np.concatenate([np.arange(count), count + owner[first]])
        self.assemble = sparse.csr_matrix(
            (weights, (slots, sources)), shape=(len(self.pattern.rows), count + self.rows)
        )
        self.solver = analyse(self.pattern, self.backend)
