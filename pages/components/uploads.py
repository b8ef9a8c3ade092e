"""Files that arrive from the browser."""

import base64
import binascii
from typing import Any

from dash import dcc, html

from mse_core.errors import InputError

MAX_UPLOAD_BYTES = 20 * 2**20


def upload_button(
    component_id: str, label: str, multiple: bool = False, class_name: str = "upload"
) -> dcc.Upload:
    """assets/uploads.js refuses a larger file before it is sent; the server refuses it again."""
    return dcc.Upload(
        html.Button(label, className="button"), id=component_id, multiple=multiple, className=class_name
    )


def uploaded_bytes(contents: Any, name: str) -> bytes:
    try:
        content = base64.b64decode(str(contents).partition("base64,")[2], validate=True)
    except binascii.Error:
        raise InputError(f"{name} did not arrive whole. Try again.") from None
    if len(content) > MAX_UPLOAD_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_UPLOAD_BYTES // 2**20} MB.")
    return content
