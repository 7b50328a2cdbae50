# Apart from the RayJob, so that deleting the job keeps its results.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: distinv-results
spec:
  accessModes: [ReadWriteOnce] # only the head mounts it
  resources:
    requests:
      storage: 20Gi
