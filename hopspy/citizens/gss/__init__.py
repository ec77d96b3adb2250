"""Asynchronous generating set search, by HOPSPACK's rules and by APPSPACK's."""
