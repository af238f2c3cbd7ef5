# A warehouse with two kinds of robot. Lengths are metres, and north is +y.
#   triloop check examples/warehouse.site.yaml
#   triloop export examples/warehouse.site.yaml --out site.png
floor: warehouse.wkt

robot_types:
  carrier: {radius: 0.3, max_speed: 1.5, max_acceleration: 1, max_turn_rate: 1.5, max_reverse_speed: 0.5}
  tug: {radius: 0.55, max_speed: 1, max_acceleration: 0.5, max_turn_rate: 0.8, max_reverse_speed: 0.3}

# An area of two points is the rectangle between them.
zones:
  aisle-a: {area: [[2.6, 18.8], [27.6, 21.2]], direction: west}
  aisle-b: {area: [[2.6, 22.4], [27.6, 24.8]], direction: east}
  aisle-c: {area: [[2.6, 26], [27.6, 28.4]], direction: west}
  racks: {area: [[0, 17.6], [27.6, 32]], keep_out: true, robot_types: tug}
  walkway: {area: [[39, 4], [41, 32]], max_speed: 0.5, no_stopping: true}
  returns-door: {area: [[47.6, 17], [49.2, 17.3]], access_seconds: 3, no_stopping: true}
  workshop: {area: [[43.3, 24.7], [54, 32]], capacity: 2, max_speed: 0.6}
  conveyor: {area: [[42.3, 6], [44, 6], [48.6, 10.6], [46.7, 12], [43.2, 8.4]], keep_out: true}
  loading: {area: [[2.5, 4], [36.3, 6]], penalty: 2}

stations:
  dock-1: {position: [4.4, 1.5], groups: docks}
  dock-2: {position: [10.4, 1.5], groups: docks}
  dock-3: {position: [16.4, 1.5], groups: docks}
  dock-4: {position: [22.4, 1.5], groups: docks}
  dock-5: {position: [28.4, 1.5], groups: docks}
  dock-6: {position: [34.4, 1.5], groups: docks}
  shelf-1: {position: [5, 19.4], groups: shelves}
  shelf-2: {position: [11, 19.4], groups: shelves}
  shelf-3: {position: [19, 19.4], groups: shelves}
  shelf-4: {position: [25, 19.4], groups: shelves}
  shelf-5: {position: [5, 23], groups: shelves}
  shelf-6: {position: [11, 23], groups: shelves}
  shelf-7: {position: [19, 23], groups: shelves}
  shelf-8: {position: [25, 23], groups: shelves}
  shelf-9: {position: [5, 26.6], groups: shelves}
  shelf-10: {position: [11, 26.6], groups: shelves}
  shelf-11: {position: [19, 26.6], groups: shelves}
  shelf-12: {position: [25, 26.6], groups: shelves}
  pack-1: {position: [52.8, 11.5], heading: east, groups: packing}
  pack-2: {position: [52.8, 14.5], heading: east, groups: packing}
  returns: [51, 21]
  repair: [48.5, 30.5]
  charger-1: {position: [0.7, 8], heading: west, approach: 1.2, groups: chargers}
  charger-2: {position: [0.7, 10], heading: west, approach: 1.2, groups: chargers}
  charger-3: {position: [0.7, 12], heading: west, approach: 1.2, groups: chargers}
  charger-4: {position: [0.7, 14], heading: west, approach: 1.2, groups: chargers}

# What `triloop simulate` has the robots do.
jobs:
  carrier:
    robots: 10
    kinds:
      - name: pick
        weight: 4
        stops: [{random: shelves, dwell: 3}, {any: packing, dwell: 20}, {same_as: 1, dwell: 3}]
      - name: put away
        stops: [{random: docks, dwell: 5}, {random: shelves, dwell: 3}]
  tug:
    robots: 2
    per_hour: 40
    kinds:
      - name: return
        stops: [{random: docks, dwell: 10}, {station: returns, dwell: 10}]
