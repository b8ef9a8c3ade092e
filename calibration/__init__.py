"""Scripts that regenerate each case's calibrated inputs. Run them all with: make calibrate"""
