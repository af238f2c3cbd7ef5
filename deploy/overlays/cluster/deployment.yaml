apiVersion: apps/v1
kind: Deployment
metadata:
  name: triloop
spec:
  strategy:
    rollingUpdate:
      maxUnavailable: 0
      maxSurge: 1
  template:
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: triloop
      containers:
        - name: triloop
          env:
            - name: TRILOOP_DATABASE_URL
              value: postgres://triloop@triloop-postgres/triloop
            # Outside the URL, the password needs no escaping.
            - name: PGPASSWORD
              valueFrom:
                secretKeyRef:
                  name: triloop-database
                  key: password
