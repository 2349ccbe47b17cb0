"""The `Bot`, and the seat through which it sees and acts, live or in virtual time."""

from walras.clients.seat.contract import LOGGED_REJECTIONS, LOST_RACES, NoSeat, Seat

__all__ = ["LOGGED_REJECTIONS", "LOST_RACES", "NoSeat", "Seat"]
