"""The version of the code that is running. An install's metadata may describe another copy, or be out of date."""

VERSION = "0.3.0"
