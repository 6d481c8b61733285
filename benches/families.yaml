name: sardf
operators: {family: sardf}
geometry:
  difference:
    - union:
        - rectangle: {min: [0, 0], max: [12, 4]}
        - rectangle: {min: [0, 0], max: [4, 9]}
        - circle: {center: [10, 4], radius: 2.5}
    - circle: {center: [4, 9], radius: 2}
grid: {resolution: 2048, bounds: {min: [-3, -3], max: [15, 12]}}
