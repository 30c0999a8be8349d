# A radar that turns among road users: no Doppler, and many points on all that its beam meets.
/**:
  ros__parameters:
    objects:
      kinds: [pedestrian, two_wheeler, car, large_vehicle]
      moving_only: true
    noise:
      measurement_std: 0.4
      bearing_std: 0.02
