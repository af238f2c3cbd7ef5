apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: triloop
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      # The store's files can be several times the size of the graphs that --max-store-mb allows.
      storage: 16Gi
