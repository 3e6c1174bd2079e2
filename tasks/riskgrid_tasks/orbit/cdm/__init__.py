"""Reads CCSDS conjunction data messages, in KVN or XML.

Real messages break the standard in fields that no method needs, so a field is judged only when it is used.
"""

from riskgrid_tasks.orbit.cdm.message import Message, MessageObject, read_message

__all__ = ["Message", "MessageObject", "read_message"]
