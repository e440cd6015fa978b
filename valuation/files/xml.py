"""XML within the stated limits."""

from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from valuation.core.errors import InputError
from valuation.core.limits import MAX_TABLE_BYTES


def parse_xml(data: bytes, name: str) -> Element:
    if len(data) > MAX_TABLE_BYTES:
        raise InputError(f"{name}: the XML is over the limit of {MAX_TABLE_BYTES:,} bytes.")
    try:
        return ElementTree.fromstring(data, forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(f"{name} declares XML entities, which are not allowed. Remove its DOCTYPE.") from None
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"{name} is not whole XML: {error}. Download or copy it again.") from None
