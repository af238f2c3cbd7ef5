# A Service spreads connections, and a gRPC client keeps one. This route spreads the calls.
apiVersion: gateway.networking.k8s.io/v1
kind: GRPCRoute
metadata:
  name: triloop
spec:
  # Your Gateway, whose listener should terminate TLS.
  parentRefs:
    - name: gateway
  hostnames:
    - triloop.example.com
  rules:
    - backendRefs:
        - name: triloop
          port: 50051
