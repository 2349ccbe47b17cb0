"""Running and grading a class: pure, so the gateway and virtual time share it."""

from walras.classroom.conductor import Conductor
from walras.classroom.gradebook import Grade, gradebook_csv, grades
from walras.classroom.played import Played, played_rounds

__all__ = ["Conductor", "Grade", "Played", "gradebook_csv", "grades", "played_rounds"]
