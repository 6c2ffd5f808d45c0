"""Which keys need care. This module does without boto3, which is slow to import."""

import re

NOT_FOR_XML = re.compile(r"[\x00-\x08\x0a-\x1f\ufffe\uffff]")
"""What a key may hold, but the XML of S3's requests and answers garbles or forbids."""
FORBIDDEN_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
"""The part of that which makes an answer unreadable."""
