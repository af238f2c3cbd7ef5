# A clinic on two levels, with a lift for beds and a small one that only couriers fit.
#   triloop solve examples/clinic.site.yaml --random 6 --out plan.html
levels:
  ground: clinic-ground.wkt
  wards: clinic-wards.wkt

robot_types:
  courier: {radius: 0.3, max_speed: 1.2}
  trolley: {radius: 0.55, max_speed: 0.8}

lifts:
  beds:
    call_seconds: 10
    ride_seconds: 8
    seconds_per_level: 3
    landings:
      ground: {cabin: [[3, 8.2], [5.4, 10.8]]}
      wards: {cabin: [[3, 8.2], [5.4, 10.8]]}
  service:
    call_seconds: 6
    ride_seconds: 6
    seconds_per_level: 3
    landings:
      ground: {cabin: [[20, 8.2], [21.4, 9.6]]}
      wards: {cabin: [[20, 8.2], [21.4, 9.6]]}

zones:
  pharmacy-door: {level: ground, area: [[10, 4.8], [11.6, 5]], access_seconds: 3, no_stopping: true}
  entrance: {level: ground, area: [[14, 0], [24, 5]], max_speed: 0.5}
  ward-a: {level: wards, area: [[0, 0], [7.8, 4.8]], max_speed: 0.4, capacity: 2}
  ward-b: {level: wards, area: [[8, 0], [15.8, 4.8]], max_speed: 0.4, capacity: 2}
  theatre: {level: wards, area: [[16, 0], [24, 4.8]], keep_out: true, robot_types: trolley}

stations:
  kitchen: {level: ground, position: [5.5, 1.5], groups: stores}
  pharmacy: {level: ground, position: [11, 1.5], groups: stores}
  reception: {level: ground, position: [21, 2]}
  charger-1: {level: ground, position: [0.7, 1], heading: west, approach: 1, groups: chargers}
  charger-2: {level: ground, position: [0.7, 3], heading: west, approach: 1, groups: chargers}
  ward-a: {level: wards, position: [2, 1.5], groups: wards}
  ward-b: {level: wards, position: [13.5, 1.5], groups: wards}
  theatre: {level: wards, position: [22, 1.5]}
