apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: triloop
spec:
  scaleTargetRef:
    apiVersion: apps/v1
    kind: Deployment
    name: triloop
  minReplicas: 2
  maxReplicas: 6
  metrics:
    - type: Resource
      resource:
        name: cpu
        target:
          type: Utilization
          averageUtilization: 70
  behavior:
    # A job on a pod that goes away starts again on another, so shrink slowly.
    scaleDown:
      stabilizationWindowSeconds: 600
      policies:
        - type: Pods
          value: 1
          periodSeconds: 120
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: triloop
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: triloop
