apiVersion: v1
kind: Service
metadata:
  name: triloop
  labels:
    app.kubernetes.io/name: triloop
spec:
  selector:
    app.kubernetes.io/name: triloop
  ports:
    - name: grpc
      port: 50051
      targetPort: grpc
      appProtocol: kubernetes.io/h2c
