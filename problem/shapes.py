"""The shapes that a fit can be asked to have, and what each implies."""

from enum import StrEnum


class Shape(StrEnum):
    """A shape is also its own name, so it compares and prints as that string."""

    ISOTONIC = "isotonic"
    UNIMODAL = "unimodal"
    CONVEX = "convex"
    CONCAVE = "concave"
    NEARLY_ISOTONIC = "nearly-isotonic"
    NEARLY_CONVEX = "nearly-convex"
    NEARLY_CONCAVE = "nearly-concave"

    def __repr__(self) -> str:
        return repr(self.value)

    @property
    def penalised(self) -> bool:
        """Whether breaking the shape costs lambda, rather than being forbidden."""
        return self in (Shape.NEARLY_ISOTONIC, Shape.NEARLY_CONVEX, Shape.NEARLY_CONCAVE)

    @property
    def curved(self) -> bool:
        """Whether it compares neighbouring slopes, rather than values."""
        return self.concave or self in (Shape.CONVEX, Shape.NEARLY_CONVEX)

    @property
    def concave(self) -> bool:
        return self in (Shape.CONCAVE, Shape.NEARLY_CONCAVE)

    @property
    def ordinal(self) -> bool:
        """Whether only the ranks of x matter. These shapes take any loss, and repeated measures."""
        return not (self.curved or self.penalised)


SHAPES = tuple(shape.value for shape in Shape)
