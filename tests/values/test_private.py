import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genum_dask.values import private
from tests.customers import with_check_digit


def strings(*values):
    return pa.array(values, pa.large_string())


@pytest.mark.parametrize(
    "value",
    [
        "Ann Lee <ann+x@mail.example.co.uk>",
        "josé@example.es",
        "+44 20 7946 0958",
        "+14155550123",
        "(415) 555-0123",
        "415.555.0123",
        "020 7946 0958",
        "06 12 34 56 78",
        "078-05-1120",
        "4111 1111 1111 1111",
        "3782-822463-10005",
        "4111111111111111",
        "GB82 WEST 1234 5698 7654 32",
        "DE89370400440532013000",
        "203.0.113.7",
        "2001:db8::1",
        "2001:0db8:0:0:0:0:2:1",
        "sk_test_" + "aB3" * 5,
        "eyJhbGciOiJub25lIn0.e30.",
        "0f" * 16,
    ],
)
def test_values_that_look_private(value):
    assert private.look_private(strings(value)).all()
    assert not private.may_be_placeholders(strings(value), "x").any()


@pytest.mark.parametrize(
    "value",
    [
        "2024-01-31",
        "01.02.2024",
        "2024-01-31 10:00:00",
        "12:30:45",
        "02134-1234",
        "+40.712776",
        "1.2.10",
        "US0378331005",
        "4006381333931",
        "123e4567-e89b-12d3-a456-426614174000",
        "/usr/local/lib/python3/site_packages",
        "ConnectionResetByRemotePeerException",
        "@handle",
    ],
)
def test_values_that_do_not(value):
    assert not private.look_private(strings(value)).any()


def test_a_version_is_no_address():
    assert not private.look_private(strings("10.0.1.2"), "app_version").any()


@pytest.mark.parametrize(
    "name", ["E-Mail", "user.emailAddress", "phone_no", "PHONE2", "SSN", "api_key", "client_ip"]
)
def test_names_that_are_private(name):
    assert private.has_private_name(name)


@pytest.mark.parametrize(
    "name", ["email_status", "has_email", "isMobile", "card", "zip", "hotel", "tokens", "name"]
)
def test_names_that_are_not(name):
    assert not private.has_private_name(name)


def test_a_common_password_is_no_placeholder():
    values = strings("letmein", "123456", "unknown", "", "000-00-0000", "N/A")
    assert private.may_be_placeholders(values, "password").tolist() == [0, 0, 1, 1, 1, 1]
    assert private.may_be_placeholders(strings("guest", "1900-01-01"), "email").all()


@given(st.text("0123456789", min_size=1, max_size=20), st.sampled_from("0123456789"))
def test_luhn_agrees_with_a_slow_version(digits, last):
    assert private.passes_luhn(digits + last) == (digits + last == with_check_digit(digits))
