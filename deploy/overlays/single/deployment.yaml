apiVersion: apps/v1
kind: Deployment
metadata:
  name: triloop
spec:
  replicas: 1
  # The store's lock is exclusive, so the old pod must be gone before the new one starts.
  strategy:
    type: Recreate
  template:
    spec:
      volumes:
        - name: data
          emptyDir: null
          persistentVolumeClaim:
            claimName: triloop
