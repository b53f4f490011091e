hours: 2190

limits:
  wind_mw: {north: 2500, south: 600}
  co2_t_per_hour: 120
  import_mwh_per_hour: 60
