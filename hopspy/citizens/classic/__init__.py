"""The searches of HOPSPACK and APPSPACK: generating set search, its penalties and multistart."""
