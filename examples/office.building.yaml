# Two levels of 16 m by 8 m, in Open-RMF's format. A door parts the ground level, and a lift stands in the east.
name: office
coordinate_system: cartesian_meters
levels:
  ground:
    elevation: 0
    vertices:
      - [0, 0, 0, ""]
      - [16, 0, 0, ""]
      - [16, 8, 0, ""]
      - [0, 8, 0, ""]
      - [6, 0, 0, ""]
      - [6, 3.2, 0, ""]
      - [6, 4.8, 0, ""]
      - [6, 8, 0, ""]
      - [1, 1, 0, stores]
      - [1, 7, 0, post]
      - [4, 7, 0, charger, {is_charger: [4, true]}]
      - [10, 1, 0, reception]
    floors:
      - {parameters: {}, vertices: [0, 1, 2, 3]}
    walls:
      - [4, 5, {}]
      - [6, 7, {}]
    doors:
      - [5, 6, {name: [1, store_door], type: [1, sliding]}]
  upper:
    elevation: 3.5
    vertices:
      - [0, 0, 0, ""]
      - [16, 0, 0, ""]
      - [16, 8, 0, ""]
      - [0, 8, 0, ""]
      - [4, 4, 0, ""]
      - [9, 4, 0, ""]
      - [2, 7, 0, kitchen]
      - [7, 1, 0, desks]
      - [7, 7, 0, library]
    floors:
      - {parameters: {}, vertices: [0, 1, 2, 3]}
    walls:
      - [4, 5, {}]
lifts:
  east_lift:
    x: 14.8
    y: 4
    yaw: 0
    width: 2
    depth: 2
    reference_floor_name: ground
    lowest_floor: ground
    highest_floor: upper
    doors:
      front: {door_type: 2, motion_axis_orientation: 1.5708, width: 1.4, x: -1, y: 0}
    level_doors: {ground: [front], upper: [front]}
