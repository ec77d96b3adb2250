"""The dialects of HOPSPACK and APPSPACK."""
