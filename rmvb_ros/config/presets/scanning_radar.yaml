# A scanning radar among road users. It has no Doppler, and gives many points on every object.
/**:
  ros__parameters:
    objects:
      kinds: [pedestrian, two_wheeler, car, large_vehicle]
      moving_only: true
    noise:
      measurement_std: 0.4
      bearing_std: 0.02
