"""From records to a forecast: reads logs and histories, and averages or forecasts their arrivals."""
