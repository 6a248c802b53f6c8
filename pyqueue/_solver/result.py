"""Pickles name `Result` by this module. Nothing else imports it."""

from .._api.result import Result as Result
